"""What people read: tables and JSON, pictures, and the findings of `check`."""
