// Half the section of a round board, in millimetres. Its hot face has a metered disc and a guard ring.
metered = 50; radius = 100; thickness = 25;

Point(1) = {0, 0, 0}; Point(2) = {metered, 0, 0}; Point(3) = {radius, 0, 0};
Point(4) = {radius, thickness, 0}; Point(5) = {0, thickness, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Mesh.MeshSizeMax = 8;

Physical Surface("sample") = {1};
Physical Curve("meter") = {1};
Physical Curve("guard") = {2};
Physical Curve("edge") = {3};
Physical Curve("cold") = {4};
