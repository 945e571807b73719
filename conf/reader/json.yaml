# Nested lists, the shots of Bloqade and Braket, and Qiskit's counts
_target_: phaselab_plugins.readers.json_files.JsonReader
