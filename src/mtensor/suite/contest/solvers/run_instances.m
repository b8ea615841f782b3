function run_instances(solver, options, name)
% RUN_INSTANCES  Run a solver on the instances that mtensor has exported to this folder.
%   run_instances('mysolver') calls [x, iterations] = mysolver(A, b, x0, tol, max_iter, options)
%   on each, and saves what it returns. mtensor judges that, given the entry {results: FOLDER}.
%   run_instances('mysolver', options, 'other_name') gives it a struct, and the results a name.
if nargin < 2, options = struct(); end
if nargin < 3, name = solver; end
if ~isvarname(name), error('The name of the results must be one that a variable could have.'); end
folder = fileparts(mfilename('fullpath'));
language = ['MATLAB ' strtok(version())];
if exist('OCTAVE_VERSION', 'builtin'), language = ['Octave ' version()]; end
count = nargin(solver);
if count < 0 || count > 6 || nargin > 1, count = 6; end
outputs = 1 + (nargout(solver) > 1 || nargout(solver) < -1);
number = 1;
while exist(fullfile(folder, sprintf('instance-%d.mat', number)), 'file')
  s = load(fullfile(folder, sprintf('instance-%d.mat', number)));
  inputs = {s.A, s.b, s.x0, s.tol, s.max_iter, options};
  r = struct('solver', name, 'title', s.title, 'rule', s.rule, 'id', s.id, 'language', language, ...
             'x', [], 'iterations', [], 'seconds', [], 'message', '', 'read_seconds', read_time(s));
  try
    % The first call is not timed, as it reads the solver's files.
    for k = 0:s.repeats
      answer = {[], []};
      timer = tic;
      [answer{1:outputs}] = feval(solver, inputs{1:count});
      if k > 0, r.seconds(k) = toc(timer); end
    end
    [r.x, r.iterations] = answer{:};
  catch failure
    r.message = failure.message;
  end
  save(fullfile(folder, sprintf('result-%s-%d.mat', name, number)), '-struct', 'r', '-v7');
  fprintf('%s: %s %s\n', name, s.title, r.message);
  number = number + 1;
end
end

function seconds = read_time(s)
% The unit of time: a product with the unfolded tensor, or one contraction of a sparse one.
A = s.A;
if iscell(A), A = A{1}; end
x = ones(size(s.x0));
times = zeros(1, 7);
for k = 1:numel(times)
  timer = tic;
  if isstruct(A)
    accumarray(A.subs(:, 1), A.vals .* prod(reshape(x(A.subs(:, 2:end)), numel(A.vals), []), 2));
  else
    x' * reshape(A, numel(x), []);
  end
  times(k) = toc(timer);
end
seconds = median(times);
end
