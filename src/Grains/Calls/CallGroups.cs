namespace Topics.Grains.Calls;

/// <summary>
/// Makes one call for the requests that arrive at about the same time. A group waits for no timer and for no earlier
/// group, only for the work that the thread pool already has. So groups grow with the load. Thread-safe.
/// </summary>
/// <param name="call">Returns an answer for each request, in order. It begins after all of them have arrived.</param>
internal sealed class CallGroups<TRequest, TAnswer>(Func<TRequest[], Task<TAnswer[]>> call)
{
    public const int LargestGroup = 256;

    private readonly Lock _lock = new();
    private List<Waiting>? _gathering;

    /// <summary>If the group's call fails, so does this.</summary>
    public Task<TAnswer> CallAsync(TRequest request)
    {
        var waiting = new Waiting(request);
        lock (_lock)
        {
            if (_gathering is null || _gathering.Count == LargestGroup)
            {
                _gathering = [];
                ThreadPool.UnsafeQueueUserWorkItem(group => _ = SendAsync(group), _gathering, preferLocal: false);
            }

            _gathering.Add(waiting);
        }

        return waiting.Task;
    }

    private async Task SendAsync(List<Waiting> group)
    {
        lock (_lock)
        {
            if (_gathering == group)
            {
                _gathering = null;
            }
        }

        try
        {
            var answers = await call([.. group.Select(waiting => waiting.Request)]);
            for (var index = 0; index < group.Count; index++)
            {
                group[index].SetResult(answers[index]);
            }
        }
        catch (Exception error)
        {
            group.ForEach(waiting => waiting.TrySetException(error));
        }
    }

    private sealed class Waiting(TRequest request)
        : TaskCompletionSource<TAnswer>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public TRequest Request => request;
    }
}
