"""The seizure classifier of Orosco: modes, features, selection, training and use."""
