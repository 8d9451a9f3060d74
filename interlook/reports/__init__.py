"""From a result to a page, a spreadsheet or plots. Reports read the result and nothing else."""
