namespace Topics.Client;

/// <summary>
/// Some events of a batch failed. Its <see cref="TopicsException.Code"/> is that of the first one that failed.
/// </summary>
public sealed class PublishBatchException : TopicsException
{
    /// <summary>Makes the exception.</summary>
    /// <param name="errors">At least one error, keyed by its event's index in the batch.</param>
    public PublishBatchException(IReadOnlyDictionary<int, TopicsException> errors)
        : this(errors, errors.MinBy(error => error.Key)) { }

    private PublishBatchException(
        IReadOnlyDictionary<int, TopicsException> errors,
        KeyValuePair<int, TopicsException> first
    )
        : base(
            first.Value.Code,
            $"{errors.Count} of the batch's events failed, and any others are stored. "
                + $"Item {first.Key}: {first.Value.Message}",
            first.Value
        ) => Errors = errors;

    /// <summary>
    /// Each failed event's error, keyed by its zero-based index in the batch. Events that are not here are stored.
    /// </summary>
    public IReadOnlyDictionary<int, TopicsException> Errors { get; }
}
