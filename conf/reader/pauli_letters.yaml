# Shots of qubits as rows of letters with signs or bits, such as X 1 Z -1
_target_: phaselab_plugins.readers.pauli_letters.PauliLettersReader
