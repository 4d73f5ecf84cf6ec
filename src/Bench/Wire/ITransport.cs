namespace Topics.Bench.Wire;

/// <summary>A way to carry a subscriber's stream. All subscribers of a run use the same instance at once.</summary>
internal interface ITransport
{
    /// <summary>
    /// Opens a connection for one stream, and reads it until the hub ends it. A broken or cut connection throws an
    /// error that <see cref="Faults.IsConnectionFault"/> knows.
    /// </summary>
    /// <param name="request">What to subscribe to.</param>
    /// <param name="receive">Takes the text of Server-Sent Events, in pieces that may end anywhere.</param>
    /// <param name="cut">Breaks the connection.</param>
    Task<Outcome> ReadStreamAsync(StreamRequest request, Action<ReadOnlySpan<byte>> receive, CancellationToken cut);
}
