namespace Topics.Bench.Wire;

/// <summary>How the hub answered a request.</summary>
/// <param name="Status">The HTTP status.</param>
/// <param name="RefusalBody">The start of the body, if the status is not a success.</param>
internal readonly record struct Outcome(int Status, ReadOnlyMemory<byte> RefusalBody = default)
{
    public const int MostRefusalBytes = 4096;

    public bool IsOk => Status == 200;

    /// <summary>Whether the hub was overloaded or failing, so that the same request may succeed later.</summary>
    public bool IsTemporaryRefusal => Status is 429 or >= 500;
}
