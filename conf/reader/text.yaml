# Text tables of components or angles (.txt, .dat, .csv, .tsv, also gzipped)
_target_: phaselab_plugins.readers.text.TextReader
