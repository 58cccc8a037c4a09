"""Reading and writing files: output folders, our tables and arrays, and the spreadsheets of users."""
