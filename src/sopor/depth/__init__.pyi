from .classifiers.estimators import DistributionClassifier as DistributionClassifier
from .classifiers.estimators import MedianClassifier as MedianClassifier
from .classifiers.svm_model import SvmModel as SvmModel
from .classifiers.threshold_model import ThresholdModel as ThresholdModel
from .model import Model as Model
