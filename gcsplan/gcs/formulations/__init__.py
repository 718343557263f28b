"""The paper's program (5.5), its relaxation and cuts, and the formulations compared with it."""
