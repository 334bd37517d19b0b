"""The general form: variables that are instantiated on demand, with edges recorded as trees are evaluated."""
