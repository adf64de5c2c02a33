"""What is made on the host, in NumPy: a problem's tables, and chromosomes from schedules."""
