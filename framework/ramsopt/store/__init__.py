"""The run store, which keeps every evaluation so that a run can be resumed."""
