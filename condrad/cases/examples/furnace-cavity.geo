// Half the section of a tube furnace, in millimetres. Its axis is x = 0, and its mouth is at the top.
bore = 40; heated = 160; length = 240; radius = 20; bottom = 90; top = 130;

Point(1) = {0, 0, 0}; Point(2) = {bore, 0, 0}; Point(3) = {bore, heated, 0};
Point(4) = {bore, length, 0}; Point(5) = {15, length, 0, 4}; Point(6) = {0, length, 0};
Point(7) = {0, top, 0, 4}; Point(8) = {radius, top, 0, 3}; Point(9) = {radius, bottom, 0, 3}; Point(10) = {0, bottom, 0};
For n In {1:9}
  Line(n) = {n, n + 1};
EndFor
Line(10) = {10, 1}; Line(11) = {7, 10};
Curve Loop(1) = {1:10}; Plane Surface(1) = {1};
Curve Loop(2) = {11, -9, -8, -7}; Plane Surface(2) = {2};
Mesh.MeshSizeMax = 12;

Physical Surface("cavity") = {1};
Physical Surface("sample") = {2};
Physical Curve("heater") = {1, 2};
Physical Curve("lining") = {3, 4};
Physical Curve("mouth") = {5};
