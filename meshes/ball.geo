// The unit ball. Make ball.msh with:  gmsh -3 -clmax 0.175 ball.geo
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Physical Volume("ball") = {1};
Mesh.MeshSizeFromPoints = 0;
