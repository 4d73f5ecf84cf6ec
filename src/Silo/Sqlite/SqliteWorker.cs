using System.Collections.Concurrent;
using Microsoft.Data.Sqlite;
using SQLitePCL;
using Topics.Grains.Log;

namespace Topics.Silo.Sqlite;

/// <summary>
/// The one thread that touches the database, so that waiting for the disk never holds a pool thread. All writes that are
/// waiting go into one transaction, and so share one fsync.
/// </summary>
internal sealed class SqliteWorker : IDisposable
{
    private const int MaxWaiting = 100_000,
        MaxGroup = 1000;

    private readonly BlockingCollection<IJob> _jobs = new(MaxWaiting);
    private readonly SqliteFile _file;
    private readonly Thread _thread;

    public SqliteWorker(SqliteFile file)
    {
        _file = file;
        _thread = new(Work) { IsBackground = true, Name = "SQLite" };
        _thread.Start();
    }

    private interface IJob
    {
        bool Writes { get; }

        void Run(SqliteFile file);

        void Finish(Exception? error);
    }

    public Task<T> ReadAsync<T>(Func<SqliteFile, T> read) => Enqueue(new Job<T>(read, writes: false));

    /// <summary>Completes once the write is on disk.</summary>
    public Task<T> WriteAsync<T>(Func<SqliteFile, T> write) => Enqueue(new Job<T>(write, writes: true));

    public void Dispose()
    {
        _jobs.CompleteAdding();
        if (_thread.Join(TimeSpan.FromSeconds(5)))
        {
            _file.Dispose();
        }
    }

    private static StoreException Explain(Exception error) =>
        (error as SqliteException)?.SqliteErrorCode switch
        {
            raw.SQLITE_FULL => new(
                "The disk that holds the data directory is full. Free some space, and the hub will recover by itself.",
                refused: true
            ),
            raw.SQLITE_IOERR or raw.SQLITE_READONLY or raw.SQLITE_CANTOPEN => new(
                "The disk that holds the data directory is full, read-only or failing. Mend that, and the hub will recover by itself.",
                refused: true
            ),
            raw.SQLITE_CORRUPT => new("The embedded store is damaged. Restore it from a backup.", refused: true),
            _ => new($"The embedded store failed. {error.Message}"),
        };

    private Task<T> Enqueue<T>(Job<T> job)
    {
        if (_jobs.IsAddingCompleted || !_jobs.TryAdd(job))
        {
            job.SetException(new StoreException("The embedded store cannot take more work. Try again shortly."));
        }

        return job.Task;
    }

    private void Work()
    {
        List<IJob> writes = [];
        while (_jobs.TryTake(out var job, Timeout.Infinite))
        {
            var taken = 0;
            do
            {
                if (job.Writes)
                {
                    writes.Add(job);
                }
                else
                {
                    var read = job;
                    read.Finish(Try(() => read.Run(_file)));
                }
            } while (++taken < MaxGroup && _jobs.TryTake(out job));

            var error = writes.Count == 0 ? null : Try(() => Commit(writes));
            writes.ForEach(write => write.Finish(error));
            writes.Clear();
        }
    }

    private static StoreException? Try(Action work)
    {
        try
        {
            work();
            return null;
        }
        catch (Exception error)
        {
            return Explain(error);
        }
    }

    private void Commit(List<IJob> writes)
    {
        try
        {
            _file.Command("BEGIN IMMEDIATE").ExecuteNonQuery();
            writes.ForEach(write => write.Run(_file));
            _file.Command("COMMIT").ExecuteNonQuery();
        }
        finally
        {
            if (_file.InTransaction)
            {
                _file.Command("ROLLBACK").ExecuteNonQuery();
            }
        }
    }

    private sealed class Job<T>(Func<SqliteFile, T> work, bool writes)
        : TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously),
            IJob
    {
        private T? _result;

        public bool Writes => writes;

        public void Run(SqliteFile file) => _result = work(file);

        public void Finish(Exception? error) => _ = error is null ? TrySetResult(_result!) : TrySetException(error);
    }
}
