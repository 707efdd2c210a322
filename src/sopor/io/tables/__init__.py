"""The one reader of tables, however they were saved or typed."""
