"""`verify`: anyone's motion, proved against a scene by the final check of every plan."""
