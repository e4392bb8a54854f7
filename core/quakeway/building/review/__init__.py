"""What is doubtful in a newly built region, and a person's corrections to it."""
