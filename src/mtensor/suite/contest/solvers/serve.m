% The Octave end of octave.py. Each line of input names a request, whose reply goes into a file.
crash_dumps_octave_core(false);
more off;
folder = getenv('MTENSOR_FOLDER');
token = getenv('MTENSOR_TOKEN');
home = pwd();
posed = load([folder '/system.mat']);
delete([folder '/system.mat']);

% The unit of time: a product with the unfolded tensor, or one contraction of a sparse one.
A = posed.A;
if iscell(A), A = A{1}; end
x = ones(size(posed.x0));
reads = zeros(1, 7);
for k = 1:numel(reads)
  timer = tic;
  if isstruct(A)
    accumarray(A.subs(:, 1), A.vals .* prod(reshape(x(A.subs(:, 2:end)), numel(A.vals), []), 2));
  else
    x' * reshape(A, numel(x), []);
  end
  reads(k) = toc(timer);
end
read_seconds = median(reads);
language = ['Octave ' version()];
save('-v6', [folder '/ready.mat'], 'language', 'read_seconds');

requests = struct();
while true
  fputs(stdout, token);
  fflush(stdout);
  key = fscanf(stdin, '%s', 1);
  if isempty(key), break; end
  try
    if ~isfield(requests, key)
      request = load([folder '/' key '.mat']);
      has_options = isfield(request, 'options');
      if ~has_options, request.options = struct(); end
      inputs = {posed.A, posed.b, posed.x0, request.tol, request.max_iter, request.options};
      % A solver may leave out the last inputs, but not options that it was given.
      count = nargin(request.name);
      if count >= 0 && count < numel(inputs) && ~has_options, inputs = inputs(1:count); end
      counts = nargout(request.name) > 1 || nargout(request.name) < -1;
      requests.(key) = {str2func(request.name), inputs, counts};
    end
    [solver, inputs, counts] = requests.(key){:};
    iterations = [];
    timer = tic;
    if counts
      [x, iterations] = solver(inputs{:});
    else
      x = solver(inputs{:});
    end
    seconds = toc(timer);
    if ~isnumeric(x), error('its x is a %s, and must be a vector of numbers', class(x)); end
    if ~isnumeric(iterations), error('its iterations are a %s', class(iterations)); end
    numbers = [seconds; iscomplex(x); ndims(x); numel(iterations); size(x)'
               double(full(real(iterations(:)))); double(full(real(x(:))))];
    message = '';
  catch failure
    numbers = [];
    message = failure.message;
    if isempty(message), message = 'an error without a message'; end
    if ~isempty(failure.stack) && failure.stack(1).line > 0 && isempty(strfind(failure.stack(1).file, 'serve.m'))
      message = sprintf('%s (%s, line %d)', message, failure.stack(1).name, failure.stack(1).line);
    end
  end
  % A .mat file would take a millisecond longer, and so would emptying this one.
  reply = fopen([folder '/reply'], 'r+');
  fwrite(reply, [numel(message); numel(numbers); numbers], 'double');
  fwrite(reply, message);
  fclose(reply);
  if ~strcmp(pwd(), home), cd(home); end
end
