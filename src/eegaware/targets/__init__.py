"""What a model predicts (a class, a rank or a number), and the tables that hold its predictions."""
