// The unit disk. Make disk.msh with:  gmsh -2 -clmax 0.0775 disk.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Physical Surface("disk") = {1};
Mesh.MeshSizeFromPoints = 0;
