// A heated strip beside a sample, in millimetres.
Point(1) = {0, 0, 0, 2}; Point(2) = {2, 0, 0, 2}; Point(3) = {12, 0, 0, 3};
Point(4) = {12, 6, 0, 3}; Point(5) = {2, 6, 0, 2}; Point(6) = {0, 6, 0, 2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Surface("strip") = {1};
Physical Surface("sample") = {2};
Physical Curve("outside") = {3, 4};
