"""The timing kernels, in their forms for a CPU and for an accelerator, and their totals."""
