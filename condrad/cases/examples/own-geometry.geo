// Half the section of a round-bottomed crucible, with a needle on its axis. Lengths are in millimetres.
radius = 25; wall = 3; height = 80;
needle = 0.6; tip = height - 60;
fine = 1.2; coarse = 9;  // the sizes of the cells

Point(1) = {0, radius, 0, coarse};  // the centre of the round bottom
Point(2) = {0, 0, 0, coarse};       Point(3) = {radius, radius, 0, coarse};        Point(4) = {radius, height, 0, coarse};
Point(5) = {0, -wall, 0, coarse};   Point(6) = {radius + wall, radius, 0, coarse}; Point(7) = {radius + wall, height, 0, coarse};
Point(8) = {0, tip, 0, fine};       Point(9) = {needle, tip, 0, fine / 4};
Point(10) = {needle, height, 0, fine}; Point(11) = {0, height, 0, fine};

// Regions that touch must share their curves.
Circle(1) = {2, 1, 3}; Line(2) = {3, 4};  Line(3) = {4, 10}; Line(4) = {10, 9}; Line(5) = {9, 8}; Line(6) = {8, 2};
Circle(7) = {5, 1, 6}; Line(8) = {6, 7};  Line(9) = {7, 4};  Line(10) = {2, 5};
Line(11) = {10, 11};   Line(12) = {11, 8};

Curve Loop(1) = {1:6};                   Plane Surface(1) = {1};
Curve Loop(2) = {7, 8, 9, -2, -1, 10};   Plane Surface(2) = {2};
Curve Loop(3) = {-5, -4, 11, 12};        Plane Surface(3) = {3};

// The names that the case file uses.
Physical Surface("sample") = {1};
Physical Surface("crucible") = {2};
Physical Surface("needle") = {3};
Physical Curve("outside") = {7, 8};
Physical Curve("top") = {3, 9, 11};
