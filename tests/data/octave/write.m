% Octave 7.3 wrote the other files in this folder with: octave write.m
% The user and host in their first lines were then blanked.
A = -reshape(1:27, 3, 3, 3) / 8;
A([1 14 27]) = 90;
b = 1:3;
note = sprintf("caf\303\251\n# name: A\n# type: scalar\n1");
asides = {eye(3), "text", struct("A", ones(3))};
z = 1i;
records = struct("a", {1, 2});
P.model.A = A;
P.model.b = int32([4; 5; 6]);
P.title = "a problem";
[i, j, k] = ind2sub(size(A), find(A));
T = struct("subs", [i j k], "vals", A(:), "size", size(A));
S = sparse(A(:, :, 1));
D = diag([1 2 3]);
F = single(A / 10);
I = int16(8 * A);
U = reshape(A, 3, 9);
r = 0.1:0.1:0.3;
down = 3:-1:1;
nothing = [];
for format = {"text", "zip", "hdf5", "v7"}
  flag = ["-" format{1}];
  save(flag, ["plain." format{1}], "note", "asides", "A", "b", "z", "records", "nothing");
  save(flag, ["struct." format{1}], "P");
  save(flag, ["kinds." format{1}], "T", "S", "D", "F", "I", "U", "r", "down");
end
save("-ascii", "-double", "unfolding.ascii", "U");
save("-ascii", "vector.ascii", "b");
save("-binary", "plain.binary", "A");
