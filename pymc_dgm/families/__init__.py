"""How a column enters the model. `choices` is what users name, and each other module is one kind of node."""
