"""What `hedge` computes: the trade to make now, when to look again, and the risk of waiting."""
