"""What is free: exact distances and proofs for a point robot or for links.

There are three checkers, each with the distances and the bounding tree that its task allows:

- `compiled_pieces`: a point or segment against fixed pieces in 2D or 3D. Closed forms do, and a
  Morton tree is built over millions of pieces in one sort.
- `arm`: solid against solid, which takes GJK, and trees whose nodes can turn with their link.
- `piece_tree`: the slow and general one, in numpy, for other dimensions and for flat polytopes.
  Its `BoxTree` also finds which regions meet, where a small solve must not wait for numba.

`freespace.plane` cuts polygons with shapely, and asks it about the same polygons.
"""
