"""Jobs on a lab that has data: the audit, backups, withdrawals and imported ratings."""
