"""A world of variables that exist only while something needs them, and transactions on it.

A node is a variable or an object. A variable may own objects, as many as its value. Edges run from each variable
to the nodes that it read, and a variable that loses its last reader leaves the world.
"""
