"""Run chains on an executor's workers."""
