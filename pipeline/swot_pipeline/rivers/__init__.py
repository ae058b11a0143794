"""The river processor of the RiverSP ATBD (JPL D-105505): from pixels to nodes, and from nodes to reaches.

The processor does not look for rivers. It starts from a *prior*, a map of them such as SWORD, which cuts each river
into *reaches* of about 10 km and marks a *node* about every 200 m along them. Each pixel of water is given to a node.
A node's pixels give its water surface elevation (WSE) and its width, and a reach's nodes give its WSE and its slope.

Start reading at `stages.py`, which lists the steps in order.
"""
