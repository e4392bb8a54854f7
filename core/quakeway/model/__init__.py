"""The public `Model`, with the jobs and the draws that it keeps between updates."""
