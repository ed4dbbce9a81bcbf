//! Polygonal meshes: topology, curved edges, named parts, validation and generators.
