function [x, it] = mysolver(A, b, x0, tol, max_iter, options)
% MYSOLVER  The SOR splitting for A x^2 = b, with a dense tensor of order 3.
omega = 1;
if isfield(options, 'omega'), omega = options.omega; end
n = numel(b);
U = reshape(A, n, n * n);
M = U(:, 1:n+1:end);                  % the majorization matrix, M(i, j) = A(i, j, j)
E = diag(diag(M)) / omega + tril(M, -1);
x = x0;
for it = 0:max_iter
  r = b - U * kron(x, x);
  if max(abs(r ./ b)) <= tol || it == max_iter, break; end
  x = sqrt(x.^2 + E \ r);
end
end
