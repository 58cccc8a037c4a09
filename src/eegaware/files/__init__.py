"""Reading and writing files: ours, and the spreadsheets of users."""
