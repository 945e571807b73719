"""From labelled features to classifiers and their verdicts."""
