"""What users give beside a recording: labels, reference trends and cohorts."""
