"""From stored data to numbers: the results, their sensitivity, the predictions and the verdict."""
