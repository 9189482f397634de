"""Tables as people save them. Each kind of file becomes a `Grid`, and a grid an instance."""
