# @package _global_
# A blank study: choose the model, the points and the labels
task: learn
