"""The testers under study, the questions that they are asked, and how their answers are scored."""
