"""Mean-field models. They share no transmission code with the engine."""
