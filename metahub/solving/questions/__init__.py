"""The questions that follow an answer: runners-up, failures, steps and alternatives."""
