"""Events, findings and state, laid out for people and for programs."""
