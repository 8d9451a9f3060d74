"""Celery tasks, and the records of jobs and datasets in Redis."""
