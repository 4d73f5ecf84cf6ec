namespace Topics.Bench.Wire;

/// <param name="Target">The address to connect to.</param>
/// <param name="Topics">What follows <c>/subscribe/</c>. It is already escaped for use in a URL.</param>
/// <param name="LastId">The id to resume from, or null for a new stream.</param>
internal sealed record StreamRequest(Target Target, string Topics, string? LastId);
