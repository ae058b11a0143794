"""Many passes taken together: the cycle averages of rivers and lakes."""
